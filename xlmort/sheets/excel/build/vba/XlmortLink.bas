' Requests to Python. The other end is server.py, which passes them to host.py.
Option Explicit
Option Private Module

' A refusal is text: Chr(1), one of these letters or a hyphen, and then what to show.
Public Const HANDLE_IS_LOST As String = "R"
Public Const OPTIONS_MAY_HELP As String = "?"
Public Const PRESSED_ESCAPE As Long = 18

Private Const SECONDS_BETWEEN_STARTS As Long = 30

Private server As Object
Private startProblem As String
Private startFailedAt As Date

Public Function Ask(ByVal action As String, ByVal details As Variant) As Variant
    ForgetServer ' in case it does not start
    Set server = StartedPython()
    On Error GoTo Broken
    Ask = Sent(action, details)
    Exit Function
Broken:
    If Err.Number = PRESSED_ESCAPE Then Err.Raise PRESSED_ESCAPE
    Refuse "Python stopped. Press Recalculate, or run xlmort doctor in a terminal. (" & FirstLine(Err.Description) & ")"
End Function

' Asking the DLL for the server is a third of the time of a quick call. So this tries the last server first, and is only
' for requests that may safely be made twice.
Public Function AskQuickly(ByVal action As String, ByVal details As Variant) As Variant
    On Error GoTo Gone
    If Not server Is Nothing Then
        AskQuickly = Sent(action, details)
        Exit Function
    End If
ThroughDll:
    On Error GoTo 0
    AskQuickly = Ask(action, details)
    Exit Function
Gone:
    If Err.Number = PRESSED_ESCAPE Then Err.Raise PRESSED_ESCAPE
    Resume ThroughDll
End Function

' No workbook goes to CallUDF itself, since xlwings would look through its sheets for Python code.
Private Function Sent(ByVal action As String, ByRef details As Variant) As Variant
    Sent = server.CallUDF("xlmort.sheets.excel.server", "request", Array(action, Protocol(), details))
End Function

' The DLL turns a traceback upside down, so its first line says what went wrong.
Private Function FirstLine(ByVal message As String) As String
    FirstLine = Trim$(Split(Replace(message, vbCr, vbLf) & vbLf, vbLf)(0))
End Function

Public Function AskOrRefuse(ByVal action As String, ByVal details As Variant) As String
    Dim reply As Variant
    reply = Ask(action, details)
    If RefusalKind(reply) <> "" Then Refuse RefusalText(reply)
    AskOrRefuse = reply
End Function

Public Function RefusalKind(ByRef reply As Variant) As String
    If VarType(reply) <> vbString Then Exit Function
    If Left$(reply, 1) = Chr$(1) Then RefusalKind = Mid$(reply, 2, 1)
End Function

Public Function RefusalText(ByRef reply As Variant) As String
    RefusalText = Mid$(reply, 3)
End Function

Public Sub Refuse(ByVal reason As String)
    Err.Raise vbObjectError + 513, "xlmort", reason
End Sub

Public Sub ForgetServer()
    Set server = Nothing
End Sub

Public Sub AllowAnotherStart()
    startProblem = ""
End Sub

' The DLL ends its complaint with the whole command line, which would crowd the reason out of a cell.
Private Function WithoutCommand(ByVal message As String) As String
    WithoutCommand = Trim$(Replace(Replace(Split(message & "Command:", "Command:")(0), vbCr, ""), vbLf, " "))
End Function

' A failed start takes seconds, so a thousand cells must not each try again.
Private Function StartedPython() As Object
    If startProblem <> "" Then
        If Abs(DateDiff("s", startFailedAt, Now)) < SECONDS_BETWEEN_STARTS Then Refuse startProblem
    End If
    On Error GoTo NotStarted
    Set StartedPython = RunningPython()
    startProblem = ""
    Exit Function
NotStarted:
    If Err.Number = PRESSED_ESCAPE Then Err.Raise PRESSED_ESCAPE
    startProblem = "Python did not start. Run xlmort doctor in a terminal. (" & WithoutCommand(Err.Description) & ")"
    startFailedAt = Now
    Refuse startProblem
End Function
