ansatz_test(report ansatz::tools
  report_test.cpp
)
