"""Makes every call to AWS, and defines the form in which everything is stored.

A stack has three buckets and one DynamoDB table. The inbox holds the files as they were uploaded (the
originals), and the outbox holds everything that is made from them. The workspace holds what users of the
console are still working on.
"""
