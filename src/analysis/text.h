/*
 * text.h
 *	  Strings that hold SQL.
 */
#ifndef MIGRATOR_TEXT_H
#define MIGRATOR_TEXT_H

#include "nodes/parsenodes.h"

#include "syntax/script.h"

extern bool text_is_plain_insert(Span text);
extern Node *text_sole_expression(const Node *statement);
extern const char *text_of_constant(const char *expression);

#endif /* MIGRATOR_TEXT_H */
