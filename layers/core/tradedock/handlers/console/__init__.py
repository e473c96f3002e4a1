"""The web console: pages rendered on the server, with `app.ROUTES` as their map."""
