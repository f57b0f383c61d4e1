/*
 * pace.h
 *	  Slowing long work down, to a set rate and to what standbys can replay.
 */
#ifndef MIGRATOR_PACE_H
#define MIGRATOR_PACE_H

extern int pace_max_rate;
extern int pace_max_lag;

extern void pace_begin(void);
extern void pace_count(int64 bytes);
extern void pace_wait(void);
extern void pace_step(int64 bytes);

#endif /* MIGRATOR_PACE_H */
