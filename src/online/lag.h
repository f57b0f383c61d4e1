/*
 * lag.h
 *	  Letting standbys keep up with work that commits again and again.
 */
#ifndef MIGRATOR_LAG_H
#define MIGRATOR_LAG_H

extern int lag_limit;

extern void lag_await_standbys(bool is_first);

#endif /* MIGRATOR_LAG_H */
