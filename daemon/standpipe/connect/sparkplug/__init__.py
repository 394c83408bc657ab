"""The daemon as a Sparkplug B 3.0 host application."""
