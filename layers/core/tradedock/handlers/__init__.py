"""What Lambda calls. Each handler turns an event into a call of `intake` or `store`."""
