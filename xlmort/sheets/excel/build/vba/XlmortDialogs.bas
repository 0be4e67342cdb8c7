' The macros' questions and answers. Their work is done in Python.
Option Explicit
Option Private Module

Public Sub Perform(ByVal macro As String, Optional ByVal choice As String = "")
    On Error GoTo Failed
    ThisWorkbook.Listen
    AllowAnotherStart
    Application.StatusBar = "xlmort: working..."
    Select Case macro
        Case "XlmortNew": NewFromTemplate choice
        Case "XlmortImport": ImportData
        Case "XlmortRecalculate": RecalculateBooks
        Case "XlmortReport": ReportOnHandle
        Case "XlmortExport": ExportTable
        Case "XlmortRunCases": RunCases ActiveBook()
        Case "XlmortExplain": ExplainErrors
        Case "XlmortRepair": RepairFormulas
        Case "XlmortSelfTest": RunSelfTest
        Case "XlmortHelp": Application.Workbooks.Add AskOrRefuse("help", Empty)
        Case Else: Refuse "There is no macro " & macro & "."
    End Select
Finished:
    On Error Resume Next
    Application.StatusBar = False
    NoteCalculated
    RecountWarnings
    Exit Sub
Failed:
    MsgBox Err.Description, vbExclamation, "xlmort"
    Resume Finished
End Sub

Public Sub Tell(ByVal message As String)
    If message <> "" Then MsgBox message, vbInformation, "xlmort"
End Sub

Private Function ActiveBook() As Object
    If Application.ActiveWorkbook Is Nothing Then Refuse "Open a workbook first, and enable editing."
    Set ActiveBook = Application.ActiveWorkbook
End Function

Private Function SelectedHandle() As Variant
    Dim cell As Object
    If TypeName(ActiveBook().ActiveSheet) <> "Worksheet" Then Refuse "Select a cell that holds a handle."
    Set cell = Application.ActiveCell
    If AskOrRefuse("is_lost", Array(cell.Value2)) = "yes" Then CalculateAll
    SelectedHandle = cell.Value2
End Function

' Copies the sheets of a file that Python has written to the end of a workbook, and has the file deleted. Excel numbers
' a sheet's name if it is taken, so nothing is replaced.
Public Sub AddSheets(ByVal book As Object, ByVal sourcePath As String)
    Dim source As Object, sheet As Object, firstCopy As Object, problem As String, wasUpdating As Boolean
    wasUpdating = Application.ScreenUpdating
    On Error GoTo Failed
    If book.ProtectStructure Then Refuse "The workbook is protected, so no sheet can be added. Unprotect it on the Review tab."
    Application.ScreenUpdating = False
    Set source = Application.Workbooks.Open(sourcePath, 0, True)
    For Each sheet In source.Worksheets
        sheet.Copy After:=book.Sheets(book.Sheets.Count)
        If firstCopy Is Nothing Then Set firstCopy = book.ActiveSheet ' which is not the last, if that one is hidden
    Next sheet
Finished:
    On Error Resume Next
    If Not source Is Nothing Then source.Close False
    Application.ScreenUpdating = wasUpdating
    book.Activate
    If Not firstCopy Is Nothing Then firstCopy.Activate
    Ask "delete_sheets_file", Empty
    On Error GoTo 0
    If problem <> "" Then Refuse problem
    Exit Sub
Failed:
    problem = Err.Description
    Resume Finished
End Sub

Private Sub ReportOnHandle()
    Dim book As Object
    Set book = ActiveBook()
    AddSheets book, AskOrRefuse("report", Array(SelectedHandle(), Application))
End Sub

Private Sub NewFromTemplate(ByVal template As String)
    Dim target As Variant
    If template = "" Then template = InputBox(AskOrRefuse("list_templates", Empty), "xlmort", "main")
    If template = "" Then Exit Sub
    target = Application.GetSaveAsFilename(template, "Workbook (*.xlsx),*.xlsx,Workbook with buttons (*.xlsm),*.xlsm")
    If VarType(target) <> vbString Then Exit Sub
    Application.Workbooks.Open AskOrRefuse("new", Array(template, target))
End Sub

Private Sub ImportData()
    Dim book As Object, files As Variant, choices As String, reply As Variant
    Set book = ActiveBook()
    files = Application.GetOpenFilename("All files (*.*),*.*", 1, "Choose HMD deaths and exposures, tables, a curve or members", , True)
    If Not IsArray(files) Then Exit Sub
    Do
        reply = Ask("import_data", Array(files, choices, Application))
        If RefusalKind(reply) <> OPTIONS_MAY_HELP Then Exit Do
        choices = InputBox(RefusalText(reply), "xlmort", choices)
        If choices = "" Then Exit Sub
    Loop
    If RefusalKind(reply) <> "" Then Refuse RefusalText(reply)
    AddSheets book, CStr(reply)
    CalculateAll
    If NeedsRepair(book) Then RepairBook book
End Sub

' Python is asked first, so that a fault in starting it is told once and not left in every cell.
Private Sub RecalculateBooks()
    ActiveBook
    AskOrRefuse "probe", Empty
    CalculateAll
End Sub

Private Sub ExportTable()
    Dim handle As Variant, target As Variant
    handle = SelectedHandle()
    target = AskOrRefuse("export_name", Array(handle))
    target = Application.GetSaveAsFilename(target, "CSV (*.csv),*.csv,Workbook (*.xlsx),*.xlsx")
    If VarType(target) = vbString Then Tell AskOrRefuse("export", Array(handle, target))
End Sub

Private Sub ExplainErrors()
    Dim book As Object, suspects As Collection, cell As Object, listPath As String
    Set book = ActiveBook()
    RecalculateBooks
    Set suspects = OurCells(book)
    For Each cell In LoggedCells(book) ' these may call us through a defined name
        suspects.Add cell
    Next cell
    listPath = AskOrRefuse("explain", Array(IdentityOf(book), StatesOf(suspects)))
    If listPath = "" Then
        Tell "No MORT_ formula of this workbook shows an error or has a warning."
    Else
        AddSheets book, listPath
    End If
End Sub

Private Sub RepairFormulas()
    Dim refused As Long
    refused = RepairBook(ActiveBook())
    If refused > 0 Then
        Refuse "Excel would not take " & refused & " of the formulas. Unprotect the sheets and repair again. " & _
            "An array formula of over 255 characters must be entered by hand."
    End If
    Tell "Every MORT_ formula of this workbook now calls this add-in."
End Sub
