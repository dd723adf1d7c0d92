// The path that the manual of release 0.1 gives for the collectives.
#pragma once

#include <windrow/program.h>
