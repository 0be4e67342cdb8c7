' The buttons only pass on to the xlmort add-in.
Option Explicit

' Application.Run alone would open any xlmort.xlam that lay in the current folder.
Private Sub PassOn(ByVal macro As String)
    Dim addInBook As Object
    On Error Resume Next
    Set addInBook = Application.Workbooks("xlmort.xlam")
    On Error GoTo 0
    If addInBook Is Nothing Then
        MsgBox "The xlmort add-in is not installed. On Windows, close Excel and run xlmort install in a terminal. " & _
            "Elsewhere, recalculate this file with xlmort recalc.", vbExclamation, "xlmort"
    Else
        Application.Run "'xlmort.xlam'!" & macro
    End If
End Sub
