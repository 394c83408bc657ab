"""SCADA gateways in their own dialects: readings in, and setpoints out as writes to tags."""
