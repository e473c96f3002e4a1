"""The web console. Its pages are rendered on the server, and `app.ROUTES` lists them."""
