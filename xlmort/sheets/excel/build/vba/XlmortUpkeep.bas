' Work that a worksheet function may not do itself. It is noted, and done as soon as Excel is idle.
Option Explicit
Option Private Module

Public IsRepairing As Boolean

Private isCalculating As Boolean
Private handlesAreLost As Boolean
Private hasListOfFailures As Boolean
Private listIsStale As Boolean
Private wizardHasHelp As Boolean
Private putOff As New Collection
Private opened As New Collection
Private timerSetAt As Date ' zero once it has run

Public Sub NoteOpened(ByVal book As Object)
    If Not book.IsAddin Then opened.Add book.Name
    SettleSoon
End Sub

Public Sub NoteFailure(ByVal handleIsLost As Boolean)
    If handleIsLost Then handlesAreLost = True
    listIsStale = hasListOfFailures
End Sub

Public Sub NoteListOfFailures()
    hasListOfFailures = True
End Sub

Public Function AwaitsHandles() As Boolean
    AwaitsHandles = handlesAreLost
End Function

' A cell that is put off is remembered until it is calculated, in case the dialog was not the wizard after all.
Public Function PutsOff(ByVal cell As Object) As Boolean
    Dim waits As Boolean
    waits = IsRepairing
    If Not waits And Not isCalculating Then waits = WizardIsOpen()
    PutsOff = waits
    If IsRepairing Or (cell Is Nothing) Then Exit Function
    On Error Resume Next ' it may be there already, or not there
    If waits Then
        putOff.Add cell, cell.Address(External:=True)
    ElseIf putOff.Count > 0 Then
        putOff.Remove cell.Address(External:=True)
    End If
End Function

Public Sub NoteCalculated()
    If isCalculating Or IsRepairing Then Exit Sub
    If handlesAreLost Or listIsStale Or putOff.Count > 0 Or AwaitsCount() Then SettleSoon
End Sub

Public Sub NoteActivated()
    If Not wizardHasHelp Then SettleSoon
End Sub

' One timer is enough, though a macro may change ten thousand cells before Excel is idle. Should Excel ever drop
' the timer, another is set a minute later.
Public Sub SettleSoon()
    If Abs(Now - timerSetAt) < TimeSerial(0, 1, 0) Then Exit Sub
    On Error GoTo Refused
    Application.OnTime Now, "'" & ThisWorkbook.Name & "'!XlmortSettle"
    timerSetAt = Now
Refused:
End Sub

Public Sub XlmortSettle()
    Dim bookName As String
    On Error Resume Next ' nobody asked for this work, so it must not interrupt them
    timerSetAt = 0
    GiveWizardHelp
    Do While opened.Count > 0
        bookName = opened(1)
        opened.Remove 1
        PrepareBook bookName
    Loop
    If handlesAreLost Or AnyStillPutOff() Then CalculateAll
    ShowWarningCount
    If listIsStale Then RefreshLists
End Sub

' Excel refuses this until a workbook is in view, so it is tried again.
Private Sub GiveWizardHelp()
    If wizardHasHelp Or (Application.ActiveWorkbook Is Nothing) Then Exit Sub
    On Error GoTo Later
    DescribeFunctions
    wizardHasHelp = True
Later:
    ThisWorkbook.Saved = True
End Sub

' A formula that a program wrote may show #NAME? only once it is calculated.
Private Sub PrepareBook(ByVal bookName As String)
    Dim book As Object
    Set book = Application.Workbooks(bookName)
    If Not UsesAddIn(book) Then Exit Sub
    If Not NeedsRepair(book) Then
        If Application.Calculation = xlCalculationManual Then Exit Sub
        CalculateAll
        If Not NeedsRepair(book) Then Exit Sub
    End If
    If RepairBook(book) > 0 Then Application.StatusBar = "xlmort: " & bookName & " needs Repair formulas."
End Sub

Private Function AnyStillPutOff() As Boolean
    Dim cell As Object
    For Each cell In putOff
        If FormulaIn(cell) <> "" Then AnyStillPutOff = True
    Next cell
    Set putOff = New Collection
End Function

' What is still lost afterwards is a pasted copy of a handle, which no further round would bring back.
Public Sub CalculateAll()
    Dim problem As String
    isCalculating = True
    On Error GoTo Failed
    Application.CalculateFull
    If hasListOfFailures Then Application.Calculate
Finished:
    On Error GoTo 0
    isCalculating = False
    handlesAreLost = False
    listIsStale = False
    Set putOff = New Collection
    If problem <> "" Then Refuse problem
    Exit Sub
Failed:
    problem = "Excel could not recalculate: " & Err.Description
    Resume Finished
End Sub

' MORT_ERRORS and MORT_WARNINGS are volatile, but may have had their turn before the cell that failed or warned.
Private Sub RefreshLists()
    isCalculating = True
    On Error Resume Next
    If Application.Calculation <> xlCalculationManual Then Application.Calculate
    isCalculating = False
    listIsStale = False
End Sub
