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
        Case "XlmortReport": AskOrRefuse "report", Array(SelectedHandle(), ActiveBook())
        Case "XlmortExport": ExportTable
        Case "XlmortRunCases": RunCases ActiveBook()
        Case "XlmortExplain": ExplainErrors
        Case "XlmortRepair": RepairFormulas
        Case "XlmortSelfTest": RunSelfTest
        Case "XlmortHelp": Application.Workbooks.Add AskOrRefuse("help", Empty)
        Case Else: Refuse "There is no macro " & macro & "."
    End Select
    Application.StatusBar = False
    NoteCalculated
    RecountWarnings
    Exit Sub
Failed:
    MsgBox Err.Description, vbExclamation, "xlmort"
    Application.StatusBar = False
End Sub

Private Sub Tell(ByVal message As String)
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
    files = Application.GetOpenFilename("All files (*.*),*.*", 1, "Choose HMD deaths and exposures, or tables", , True)
    If Not IsArray(files) Then Exit Sub
    Do
        reply = Ask("import_data", Array(files, choices, book))
        If RefusalKind(reply) <> OPTIONS_MAY_HELP Then Exit Do
        choices = InputBox(RefusalText(reply), "xlmort", choices)
        If choices = "" Then Exit Sub
    Loop
    If RefusalKind(reply) <> "" Then Refuse RefusalText(reply)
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
    Dim book As Object, suspects As Collection, cell As Object
    Set book = ActiveBook()
    RecalculateBooks
    Set suspects = OurCells(book)
    For Each cell In LoggedCells(book) ' these may call us through a defined name
        suspects.Add cell
    Next cell
    Tell AskOrRefuse("explain", Array(IdentityOf(book), StatesOf(suspects), book))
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

Private Sub RunSelfTest()
    Dim book As Object, before As String, after As String
    Set book = Application.Workbooks.Open(AskOrRefuse("self_test", Empty))
    RepairBook book
    before = CStr(book.Names("Verdict").RefersToRange.Value2)
    StopPython
    book.Names("Dependent").RefersToRange.Calculate
    If AwaitsHandles() Then
        CalculateAll
        after = CStr(book.Names("Verdict").RefersToRange.Value2)
    Else
        after = "FAILED: the loss of the handles was not noticed."
    End If
    book.Saved = True
    Tell before & vbLf & "After a restart of Python: " & after
End Sub
