ansatz_sources(ansatz_tools
  certify.cpp
  rescale.cpp
  rescale_report.cpp
  steady_profile.cpp
)
