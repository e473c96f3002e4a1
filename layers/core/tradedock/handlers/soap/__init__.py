"""The exchange's sendXml web service."""
