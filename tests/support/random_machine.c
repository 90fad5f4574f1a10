#include "src/compare/trial.h"
