"""File formats: delimited text, spreadsheets, Parquet, HMD and Society of Actuaries files."""
