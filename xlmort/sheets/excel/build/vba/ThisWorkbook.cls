Option Explicit

Private WithEvents Watched As Application

' Called before all work, since a reset of VBA forgets the events.
Public Sub Listen()
    If Watched Is Nothing Then Set Watched = Application
End Sub

Private Sub Workbook_Open()
    Dim book As Object
    Listen
    For Each book In Application.Workbooks
        NoteOpened book
    Next book
End Sub

Private Sub Watched_WorkbookOpen(ByVal Wb As Workbook)
    NoteOpened Wb
End Sub

Private Sub Watched_WorkbookActivate(ByVal Wb As Workbook)
    NoteActivated
End Sub

Private Sub Watched_SheetChange(ByVal Sh As Object, ByVal Target As Range)
    NoteChange Sh.Parent
End Sub

Private Sub Watched_WorkbookBeforeClose(ByVal Wb As Workbook, Cancel As Boolean)
    NoteChange Wb
End Sub

Private Sub Watched_AfterCalculate()
    NoteCalculated
End Sub
