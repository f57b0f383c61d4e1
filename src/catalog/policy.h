/*
 * policy.h
 *	  The table "policy".
 */
#ifndef MIGRATOR_POLICY_H
#define MIGRATOR_POLICY_H

#define POLICY_FORWARD_ONLY "forward_only"
#define POLICY_WATCH "watch"

extern char *policy_get(const char *name);
extern void policy_set(const char *name, const char *value);

#endif /* MIGRATOR_POLICY_H */
