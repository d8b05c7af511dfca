// Each benchmark is one file with one function, listed in main.cpp. Standard output takes only the rows of report();
// remarks go to standard error.
#pragma once

#include <functional>
#include <string_view>

namespace ansatz::bench {

/// Warms up, repeats `work` for about two seconds, and prints a tab-separated row: the case, who, and the median
/// time in milliseconds. Returns that time in seconds.
double report(std::string_view case_name, const std::function<void()>& work, std::string_view who = "ansatz");

/// The most memory that this process has had resident, in bytes.
double peak_memory();

void fno_epoch();
void kan_layer();
void machine();
void msfem_solves();
void msfem_scaling();
void pinn_step();
void rescale_heat();
void spline_step();
void ssbroyden_update();

}  // namespace ansatz::bench
