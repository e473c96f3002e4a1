"""What a user can ask of tradedock without AWS. The command line and the Python API both call these."""
