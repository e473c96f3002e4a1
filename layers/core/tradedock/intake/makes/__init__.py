"""What a stack does with Makes files: it checks them against a firm's stored orders, and updates those."""
