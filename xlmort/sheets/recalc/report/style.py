"""The report's style sheet, for the screen and for paper."""

STYLE = """
body { font: 14px/1.45 system-ui, "Segoe UI", Helvetica, Arial, sans-serif; color: #1F2933; background: #FFF;
  max-width: 1080px; margin: 24px auto; padding: 0 20px; overflow-wrap: break-word }
h1, h2, h3 { color: #1F4E79; line-height: 1.25 }
h1 { font-size: 26px; margin: 0 }
h2 { font-size: 20px; border-bottom: 2px solid; padding-bottom: 3px; margin: 32px 0 10px }
h3 { font-size: 16px; margin: 16px 0 4px }
h4 { font-size: 14px; margin: 12px 0 4px }
h2, h3, h4, header { break-after: avoid }
p { margin: 6px 0 }
a { color: #1F4E79 }
nav a { margin-left: 14px; display: inline-block }
code { font-size: 12px; word-break: break-all }
.note { color: #59636E; font-size: 12px; font-weight: normal }
.verdict { font-size: 17px; font-weight: bold; margin: 14px 0 }
.sound, .warning, .failed { border-left: 5px solid; padding: 6px 10px }
.sound { border-color: #2E7D5B; background: #E9F5EE }
.warning { border-color: #C55A11; background: #FFF6E5 }
.failed { border-color: #B3261E; background: #FDECEA }
.error { color: #B3261E }
table { border-collapse: collapse; margin: 6px 0; font-variant-numeric: tabular-nums }
th, td { padding: 3px 10px; text-align: left; vertical-align: top; border-bottom: 1px solid #DDE2E7; max-width: 640px }
th { background: #EAF0F6 }
.n { text-align: right; white-space: nowrap }
.headlines { font-size: 16px }
.headlines td.n { font-weight: bold }
.small, article table, td table { font-size: 12px }
.small td + td + td + td, .cells td:last-child, .formulas td:nth-child(2),
.warning td:last-child, .failed td:last-child { overflow-wrap: anywhere }
.cells { font-size: 13px }
.cells > tbody > tr > td:first-child { white-space: nowrap }
td table { margin: 0 }
td table td, td table th { padding: 1px 8px }
.sign { width: 100% }
.sign td { height: 44px; width: 25%; vertical-align: bottom }
.objects a { text-decoration: none }
.objects { columns: 2; font-size: 12px; list-style: none; padding: 0 }
article { border-top: 1px solid #B4B8BC; margin-top: 20px }
article > div { overflow-x: auto }
dl { display: flex; flex-wrap: wrap; gap: 4px 22px; margin: 8px 0 }
dt { color: #59636E; font-size: 11px }
dd { margin: 0 }
.charts img { width: 49.5%; vertical-align: top; margin-top: 6px }
tr, img, header, .sign, .objects li { break-inside: avoid }
@page { margin: 14mm; @bottom-right { content: "Page " counter(page) " of " counter(pages); font: 8pt sans-serif } }
@media screen and (max-width: 700px) { .charts img { width: 100% } .objects a { text-decoration: none }
.objects { columns: 1 } }
@media print {
  body { font-size: 10pt; max-width: none; margin: 0; padding: 0; print-color-adjust: exact }
  .small, article table, td table { font-size: 7.5pt }
  th, td { padding: 2px 5px }
  a { text-decoration: none }
  article > div { overflow-x: visible }
  article > div:not(.charts) { break-inside: avoid }
}
"""
