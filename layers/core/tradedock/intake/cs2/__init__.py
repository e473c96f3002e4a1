"""What a stack does with CS2 files: it records executions, compares waves, and lets a firm edit."""
