"""The doors that AWS opens by itself: bucket events, failed events and schedules."""
