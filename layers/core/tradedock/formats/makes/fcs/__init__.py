"""Makes messages in FCS, the exchange's own format of short text lines."""
