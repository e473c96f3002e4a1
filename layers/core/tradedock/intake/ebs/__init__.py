"""Blue sheets in a stack, and the books that a firm sends for them."""
