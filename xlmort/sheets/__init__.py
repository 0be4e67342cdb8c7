"""The spreadsheet side: calling worksheet functions, the Excel add-in, recalculation without Excel, and batches."""
