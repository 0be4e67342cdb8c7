"""Batches: recalculating many workbooks and cases, unattended.

A `Request` becomes a `Plan`, with one run for each workbook and case. `Batch` sends each run to a worker as a `Task`,
and saves what comes back in the `OutputFolder`, whose journal lets an interrupted batch resume.
"""
