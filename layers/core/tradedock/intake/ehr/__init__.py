"""What a stack does with EHR files: it keeps each business day's rows and reconciliation up to date."""
