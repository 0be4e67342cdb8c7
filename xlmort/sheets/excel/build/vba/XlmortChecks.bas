' Self-test. Each check gives "ok", or what went wrong, and no failure stops the others.
Option Explicit
Option Private Module

Private Const OK As String = "ok"

Public Sub RunSelfTest()
    Dim book As Object, lines As Collection, allWell As Boolean, title As Variant, outcome As String
    Set lines = New Collection
    Set book = Application.Workbooks.Open(AskOrRefuse("self_test", Empty))
    allWell = True
    For Each title In Array("Repair on opening", "Formulas", "Count of warnings", "Copying a sheet", "Restart of Python")
        outcome = OutcomeOf(CStr(title), book)
        If outcome <> OK Then allWell = False
        lines.Add title & ": " & IIf(outcome = OK, OK, "FAILED: " & outcome)
    Next title
    lines.Add CStr(Named(book, "Versions").Value2)
    lines.Add "Excel " & Application.Version & ", build " & Application.Build & ", on " & _
        Application.OperatingSystem & ", with the decimal mark " & Application.International(xlDecimalSeparator)
    ShowResult book, IIf(allWell, "All checks passed.", "FAILED: not all checks passed."), lines
End Sub

Private Function OutcomeOf(ByVal title As String, ByVal book As Object) As String
    On Error GoTo Failed
    Select Case title
        Case "Repair on opening": OutcomeOf = CheckRepair(book)
        Case "Formulas": OutcomeOf = CheckFormulas(book)
        Case "Count of warnings": OutcomeOf = CheckWarnings(book)
        Case "Copying a sheet": OutcomeOf = CheckCopying(book)
        Case "Restart of Python": OutcomeOf = CheckRestart(book)
    End Select
    Exit Function
Failed:
    OutcomeOf = "error " & Err.Number & ", " & Err.Description
End Function

Private Function Named(ByVal book As Object, ByVal rangeName As String) As Object
    Set Named = book.Names(rangeName).RefersToRange
End Function

' One formula is written as another program would write it. Settling does what Excel would do when it is next idle.
Private Function CheckRepair(ByVal book As Object) As String
    XlmortSettle
    CheckRepair = IIf(NeedsRepair(book), "the workbook was not repaired when it opened.", OK)
    RepairBook book
End Function

' The columns of Checks are the check, its result, the expected result and the outcome.
Private Function CheckFormulas(ByVal book As Object) As String
    Dim checks As Object, i As Long, failed As String
    Set checks = Named(book, "Checks")
    For i = 1 To checks.Rows.Count
        If checks.Cells(i, 4).Text <> OK Then
            failed = failed & checks.Cells(i, 1).Value2 & " (" & CStr(checks.Cells(i, 2).Value2) & "). "
        End If
    Next i
    CheckFormulas = IIf(failed = "", OK, Trim$(failed))
End Function

Private Function CheckWarnings(ByVal book As Object) As String
    Dim shown As String
    Named(book, "Spare").Formula = "=MORT_ANNUITY(Handle,100,2026,0.5)"
    Named(book, "Spare").Calculate
    XlmortSettle
    shown = CStr(Application.StatusBar)
    Named(book, "Spare").ClearContents
    CheckWarnings = IIf(InStr(shown, " in " & book.Name) > 0, OK, "the status bar showed " & shown)
End Function

' A report has a chart, which is the hardest thing that the buttons copy.
Private Function CheckCopying(ByVal book As Object) As String
    Dim sheetsBefore As Long
    sheetsBefore = book.Sheets.Count
    AddSheets book, AskOrRefuse("report", Array(Named(book, "Handle").Value2, Application))
    CheckCopying = IIf(book.Sheets.Count = sheetsBefore + 1, OK, "the report's sheet was not added.")
End Function

Private Function CheckRestart(ByVal book As Object) As String
    CalculateAll ' so that only the dependent cell is calculated next
    StopPython
    Named(book, "Dependent").Calculate
    If AwaitsHandles() Then
        CalculateAll
        CheckRestart = CheckFormulas(book)
    Else
        CheckRestart = "the loss of the handles was not noticed."
    End If
End Function

Private Sub ShowResult(ByVal book As Object, ByVal verdict As String, ByVal lines As Collection)
    Dim area As Object, i As Long, message As String
    Set area = Named(book, "Result").Resize(lines.Count + 1, 1)
    area.Cells(1, 1).Value2 = verdict
    message = verdict
    For i = 1 To lines.Count
        area.Cells(i + 1, 1).Value2 = lines(i)
        message = message & vbLf & Left$(lines(i), 120) ' a message box holds about 1,000 characters
    Next i
    book.Activate
    area.Worksheet.Activate
    area.Select
    book.Saved = True
    Tell message & vbLf & vbLf & "For a bug report, copy the selected cells."
End Sub
