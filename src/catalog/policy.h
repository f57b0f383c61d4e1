/*
 * policy.h
 *	  The table "policy".
 */
#ifndef MIGRATOR_POLICY_H
#define MIGRATOR_POLICY_H

#define POLICY_FORWARD_ONLY "forward_only"
#define POLICY_WATCH "watch"
#define POLICY_WATCHED_KINDS "watched_kinds" /* the version that has listed them */

extern char *policy_get(const char *name);
extern void policy_set(const char *name, const char *value);

#endif /* MIGRATOR_POLICY_H */
