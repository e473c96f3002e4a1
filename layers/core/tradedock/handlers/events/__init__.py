"""The handlers of AWS's own events: a new object in the inbox, a failed invocation, and a schedule."""
