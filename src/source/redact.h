/*
 * redact.h
 *	  Keeping the values of secrets out of messages.
 */
#ifndef MIGRATOR_REDACT_H
#define MIGRATOR_REDACT_H

extern void redact_install(void);
extern void redact_begin(void);
extern void redact_end(void);
extern void redact_error(ErrorData *error);

#endif /* MIGRATOR_REDACT_H */
