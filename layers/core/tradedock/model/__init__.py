"""The terms that every other part uses: verdicts, rules, rows, settings, firms and the trading calendar."""
