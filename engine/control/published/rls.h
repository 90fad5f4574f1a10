/* Recursive least squares on y(k) = a y(k-1) + b u(k-1) + c, with the guards that a build needs:
 * old samples fade, c takes up the offset, and a and b stay near enough to where they began to
 * be stable and of the right sign. */
#ifndef FEF_CONTROL_PUBLISHED_RLS_H
#define FEF_CONTROL_PUBLISHED_RLS_H

enum { RLS_A, RLS_B, RLS_C, RLS_TERMS };

struct rls {
    double theta[RLS_TERMS], cov[RLS_TERMS][RLS_TERMS];
    double low[RLS_TERMS], high[RLS_TERMS], first_variance[RLS_TERMS];
    double noise_variance;
};

/* Needs 0 <= a < 1 and b > 0. noise is the standard deviation of y. */
void rls_init(struct rls *rls, double a, double b, double noise);

/* For a plant of which nothing is known. b, and the variance of a and b, are for y and u counted in
 * these units. a stays within 0 and 1, b positive, and c at 0. */
void rls_init_blind(struct rls *rls, double a, double b, double variance, double y_unit,
                    double u_unit);

/* For a sample in which the input was stirred from outside the loop. */
void rls_update(struct rls *rls, double last_y, double last_u, double y);

/* For any other. Feedback alone would teach a and b the controller's inverse, so they are held.
 * Where c stays at 0, a takes up the offset. */
void rls_update_offset(struct rls *rls, double last_y, double last_u, double y);

#endif
