' Run cases. Python works in short turns, between which Excel shows the progress and listens for Esc.
Option Explicit
Option Private Module

Private isRunning As Boolean
Private lastNames As String

Public Sub RunCases(ByVal book As Object)
    Dim cases As Variant, wanted As Variant, answer As Long
    If isRunning Then Refuse "Cases are already running. Wait for them, or press Esc."
    AskOrRefuse "saved_path", Array(book.Path, book.Name)
    cases = ""
    If Not HasCasesSheet(book) Then
        cases = Application.GetOpenFilename("Cases (*.csv;*.txt;*.xls*),*.csv;*.txt;*.xls*", 1, _
            "Choose the cases: a column for each defined name, a row for each run")
        If VarType(cases) <> vbString Then Exit Sub
    End If
    wanted = Application.InputBox("Which defined names should the summary show? Put commas between them.", _
        "xlmort", lastNames, , , , , 2)
    If VarType(wanted) <> vbString Then Exit Sub
    lastNames = wanted
    If Not book.Saved Then
        answer = MsgBox("Save the workbook first? With No, the cases run on it as it was last saved.", _
            vbYesNoCancel + vbQuestion, "xlmort")
        If answer = vbCancel Then Exit Sub
        If answer = vbYes Then book.Save
    End If
    AskOrRefuse "start_cases", Array(book.Path, book.Name, cases, wanted)
    AwaitCases
    Application.Workbooks.Add AskOrRefuse("cases_summary", Empty)
End Sub

Private Function HasCasesSheet(ByVal book As Object) As Boolean
    Dim sheet As Object
    For Each sheet In book.Worksheets
        If LCase$(sheet.Name) = "cases" Then HasCasesSheet = True
    Next sheet
End Function

Private Sub AwaitCases()
    Dim progress As String, problem As String
    On Error GoTo Stopped
    isRunning = True
    Application.EnableCancelKey = xlErrorHandler
    Do
        progress = AskOrRefuse("advance_cases", Empty)
        If progress = "" Then Exit Do
        Application.StatusBar = progress
        DoEvents
    Loop
    isRunning = False
    Exit Sub
Stopped:
    problem = Err.Description
    If Err.Number = PRESSED_ESCAPE Then problem = "Stopped. Press Run cases to go on from here."
    isRunning = False
    Ask "stop_cases", Empty
    Refuse problem
End Sub
