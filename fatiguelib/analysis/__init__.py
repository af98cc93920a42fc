"""The study of one table of tests. It returns findings as data; `workbook.analysis` words and draws them."""
