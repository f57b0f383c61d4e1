/*
 * survey.h
 *	  Reading a script before it runs.
 */
#ifndef MIGRATOR_SURVEY_H
#define MIGRATOR_SURVEY_H

#include "run/run_state.h"

extern Node *survey_try_parse(const Statement *statement);
extern void survey_task(Task *task, const char *tenant);

#endif /* MIGRATOR_SURVEY_H */
