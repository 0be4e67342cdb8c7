"""Reading and patching the parts of an .xlsx file."""
