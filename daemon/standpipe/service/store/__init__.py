"""The record of what was decided and why, and the memory that a restart resumes from."""
