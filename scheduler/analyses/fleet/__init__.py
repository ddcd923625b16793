"""The fleet's records: reads them, and sends them out in batches on behalf of the analyses that follow."""

ORDER = 10
