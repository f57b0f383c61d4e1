/*
 * deferred.h
 *	  Running a migration's deferred checks at its end.
 */
#ifndef MIGRATOR_DEFERRED_H
#define MIGRATOR_DEFERRED_H

extern void deferred_note_callers(void);
extern void deferred_begin(void);
extern void deferred_fire(void);
extern void deferred_forget_modes(void);

#endif /* MIGRATOR_DEFERRED_H */
