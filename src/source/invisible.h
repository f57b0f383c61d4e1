/*
 * invisible.h
 *	  Naming the characters that look like a space, or like nothing.
 */
#ifndef MIGRATOR_INVISIBLE_H
#define MIGRATOR_INVISIBLE_H

#include "syntax/script.h"

extern char *invisible_hint(Span statement, int line, const char *message);

#endif /* MIGRATOR_INVISIBLE_H */
