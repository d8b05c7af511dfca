ansatz_sources(ansatz_tools GLUE UNIT solving
  certify.cpp
  rescale.cpp
  rescale_report.cpp
  steady_profile.cpp
)
