#include "windrow/tools/commands/commands.h"

int main(int argc, char** argv) {
  return windrow::cli::run_main(windrow::cli::windrow_command(), argc, argv);
}
