"""The rules on what a blue sheet's transactions say. Each is computed for a whole batch at once."""
