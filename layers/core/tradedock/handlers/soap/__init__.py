"""The exchange's sendXml web service, and a client of it."""
