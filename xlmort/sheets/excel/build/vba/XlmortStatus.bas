' The count of warnings in the status bar. Workbooks are listed by their identities, each in brackets.
Option Explicit
Option Private Module

Private Const LONGEST_STATUS As Long = 255

Private called As String ' the workbooks that have called Python since the last count
Private warned As String ' those that had warnings at the last count
Private countIsStale As Boolean

Private Function Bracketed(ByVal book As Object) As String
    Bracketed = "(" & IdentityOf(book) & ")"
End Function

Public Function HasCalled(ByVal book As Object) As Boolean
    HasCalled = InStr(called, Bracketed(book)) > 0
End Function

Public Sub NoteCall(ByVal book As Object)
    If Not HasCalled(book) Then called = called & Bracketed(book)
    countIsStale = True
End Sub

' Deleting a formula, or closing its workbook, makes no call to Python but may remove a warning.
Public Sub NoteChange(ByVal book As Object)
    If InStr(warned, Bracketed(book)) > 0 Then RecountWarnings
End Sub

Public Sub RecountWarnings()
    If warned = "" Then Exit Sub
    countIsStale = True
    SettleSoon
End Sub

Public Function AwaitsCount() As Boolean
    AwaitsCount = countIsStale
End Function

Public Sub ShowWarningCount()
    Dim books As String, book As Object, message As String, number As Long
    If Not countIsStale Then Exit Sub
    books = called & warned
    called = ""
    warned = ""
    countIsStale = False
    For Each book In Application.Workbooks
        number = 0
        If InStr(books, Bracketed(book)) > 0 Then number = WarningsIn(book)
        If number > 0 Then
            warned = warned & Bracketed(book)
            message = message & number & IIf(number = 1, " warning", " warnings") & " in " & book.Name & ". "
        End If
    Next book
    If message <> "" Then
        Application.StatusBar = Left$("xlmort: " & message & "Press Explain errors to read them.", LONGEST_STATUS)
    ElseIf CStr(Application.StatusBar) Like "xlmort: #* warning*" Then
        Application.StatusBar = False ' only our own count, and not another macro's message
    End If
End Sub

Private Function WarningsIn(ByVal book As Object) As Long
    Dim answer As String
    On Error Resume Next ' Python may have stopped, which its cells show
    answer = AskOrRefuse("calculated", Array(IdentityOf(book), StatesOf(LoggedCells(book))))
    If Left$(answer, 1) = "+" Then NoteFailure False
    WarningsIn = Val(answer)
End Function
