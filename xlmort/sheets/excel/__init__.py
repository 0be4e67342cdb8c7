"""The add-in for Excel on Windows.

`build` writes xlmort.xlam. Its VBA starts Python through `launching` and sends each request to `server`. `host` answers
the worksheet functions, and passes the buttons on to `macros`.
"""
